# After test T02 of Gu et al. (2022): tall buildings, viaducts, dense traffic, and a minute in a tunnel.
version: 1
duration_s: 600
drive:
  speed_mps: 15
  turn_every_s: 70
  stops: [{start_s: 0, duration_s: 10}, {start_s: 215, duration_s: 20}]
street:
  building_height_m: 25
  width_m: 45
  traffic: 0.5
  viaducts_s: [90, 150, 280, 500, 540]
  tunnel: {start_s: 360, duration_s: 60}
gnss: {systems: [G, C]}
imu:
  rate_hz: 200
  grade: {gyro_noise_deg_rth: 0.17, accel_noise_mps_rth: 0.03, gyro_bias_deg_h: 8, accel_bias_mg: 0.2}
camera: {rate_hz: 10}
network: {stations: 7, spacing_m: 40000}
