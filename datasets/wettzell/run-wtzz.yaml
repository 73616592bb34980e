# A receiver at Wettzell, 2020 day 177.
motion: static
gnss:
  mode: ppp
  observations: WTZZ00DEU_R_20201770000_01D_30S_MO_120epoch.rnx.gz
  navigation: ../esbc/ESBC00DNK_R_20201770000_01D_MN.rnx.gz
  orbits:
    - ../esbc/GRG0MGXFIN_20201760000_01D_15M_ORB.SP3.gz
    - ../esbc/GRG0MGXFIN_20201770000_01D_15M_ORB.SP3.gz
  clocks: ../esbc/GRG0MGXFIN_20201770000_01D_30S_CLK.CLK.gz
  antennas: ../antennas/igs14-subset.atx.gz
  systems: [G, R, E]
  elevation_mask_deg: 7
reference: {position_ecef_m: [4075579.1782, 931853.3774, 4801569.1921]}
