"""GNSS, IMU, camera and odometer logs to a centimetre-level trajectory."""
