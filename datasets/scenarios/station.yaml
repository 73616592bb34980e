# Three hours of a station that tracks five systems on three frequencies.
version: 1
duration_s: 10800
place: {latitude_deg: 35.7, longitude_deg: 139.5, height_m: 80}
gnss: {systems: [G, R, E, C, J], frequencies: 3, interval_s: 30}
