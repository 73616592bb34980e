# A drive in Kamakura, with a QZSS CLAS stream and a base station.
gnss:
  mode: rtk
  observations: SEPT265G.21O.gz
  navigation: SEPT2650.21P.gz
  antennas: ../antennas/igs14-subset.atx.gz
  systems: [G, E, J]
  base: {observations: 3034265G.21O.gz, position_ecef_m: [-3959400.631, 3385704.533, 3667523.111]}
reference: {file: reference.csv.gz}
