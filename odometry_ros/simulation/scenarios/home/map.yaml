# All of walls.csv but the door. The laser cannot see the glass or the footstool, so the owner drew them in.
image: map.png
resolution: 0.05
origin: [-3.225, -2.425, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
