# Which IMU does a tunnel need? Try another with --set imu.grade=tactical.
version: 1
duration_s: 400
place: {latitude_deg: 46.8, longitude_deg: 8.6, height_m: 600}
drive: {speed_mps: 28, turn_every_s: 150}
street: {building_height_m: 4, width_m: 90, tunnel: {start_s: 290, duration_s: 90}}
gnss: {systems: [G, E], noise: 2}
imu: {grade: consumer}
odometer: {}
