# A short drive with every sensor: GNSS, a consumer IMU, an odometer and a camera. GNSS is lost for 30 s.
version: 1
duration_s: 80
drive: {speed_mps: 10, turn_every_s: 25, stops: [{start_s: 0, duration_s: 5}]}
street: {building_height_m: 6, width_m: 44, traffic: 0.3}
gnss: {systems: [G, E, C]}
imu: {grade: consumer, rate_hz: 100}
odometer: {}
camera: {rate_hz: 10, images: true}
outages: [{start_s: 45, duration_s: 30}]
