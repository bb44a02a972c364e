image: map.pgm
mode: trinary
resolution: 0.1
origin: [-3.6, -2.6, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
datum: [47.0, 8.0]
