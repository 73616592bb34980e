# The camera has the IMU's own axes, and sits 3 cm to its right and 1 cm ahead of it.
cam0:
  T_cam_imu:
    - [1, 0, 0, -0.03]
    - [0, 1, 0, 0.0]
    - [0, 0, 1, -0.01]
    - [0, 0, 0, 1]
  camera_model: pinhole
  intrinsics: [285.0, 285.0, 423.5, 399.5]
  distortion_model: equidistant
  distortion_coeffs: [-0.005, 0.04, -0.04, 0.007]   # k1 to k4
  resolution: [848, 800]
