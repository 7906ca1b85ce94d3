%YAML 1.2
---
format_version: 1
image_width: 160
image_height: 90
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 87.304680085541719, 0., 79.5, 0., 87.304680085541719, 44.5,
       0., 0., 1. ]
distortion_coefficients: !!opencv-matrix
   rows: 14
   cols: 1
   dt: d
   data: [ -0.021999999999999999, 0.0040000000000000001, 0., 0., 0., 0.,
       0., 0., 0., 0., 0., 0., 0., 0. ]
