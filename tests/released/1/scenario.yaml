version: 1
duration_s: 12
drive: {stops: []}
street: {}
gnss: {systems: [G]}
imu: {rate_hz: 50}
odometer: {rate_hz: 5}
camera: {rate_hz: 2}
network: {stations: 4, lead_s: 900, interval_s: 12}
reference_hz: 1
