# The camera looks straight ahead from p = (1.5, 0.1, 0.8) m along the IMU's x, y, z: forward, left, up.
cam0:
  T_cam_imu:
    - [0, -1, 0, 0.1]    # its right is the IMU's -y
    - [0, 0, -1, 0.8]    # its down is the IMU's -z
    - [1, 0, 0, -1.5]    # its forward is the IMU's x
    - [0, 0, 0, 1]
  camera_model: pinhole
  intrinsics: [910.0, 910.0, 639.5, 359.5]          # focal lengths and centre, in pixels
  distortion_model: radtan
  distortion_coeffs: [-0.28, 0.08, 0.0, 0.0]        # k1, k2, p1, p2
  resolution: [1280, 720]
  timeshift_cam_imu: 0.0                            # added to the images' stamps
