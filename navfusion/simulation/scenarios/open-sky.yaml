# After test T01 of Gu et al. (2022): a suburban drive within a network of seven stations.
version: 1
duration_s: 600
drive:
  speed_mps: 10
  turn_every_s: 60
  stops: [{start_s: 0, duration_s: 10}, {start_s: 300, duration_s: 20}]
street: {building_height_m: 6, width_m: 60, traffic: 0.1}
gnss: {systems: [G, C], ionosphere_map: true}
imu:
  rate_hz: 200
  grade: {gyro_noise_deg_rth: 0.17, accel_noise_mps_rth: 0.03, gyro_bias_deg_h: 8, accel_bias_mg: 0.2}
camera: {rate_hz: 10}
network: {stations: 7, spacing_m: 40000}
reference_hz: 1  # at the GNSS epochs, so that a run without the IMU is not judged between them
