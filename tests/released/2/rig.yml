%YAML 1.2
---
format_version: 2
cameras:
   -
      name: oblique
      distortion_model: equidistant
      image_width: 1280
      image_height: 960
      camera_matrix: !!opencv-matrix
         rows: 3
         cols: 3
         dt: d
         data: [ 400., 0., 640., 0., 400., 480., 0., 0., 1. ]
      distortion_coefficients: !!opencv-matrix
         rows: 4
         cols: 1
         dt: d
         data: [ 0.02, 0., 0., 0. ]
      R: !!opencv-matrix
         rows: 3
         cols: 3
         dt: d
         data: [ 1., 0., 0., 0., 0.49613893835683387, 0.8682431421244593,
             0., -0.8682431421244593, 0.49613893835683387 ]
      T: !!opencv-matrix
         rows: 3
         cols: 1
         dt: d
         data: [ -15., -7.4420840753525059, 53.33493587335964 ]
      interface:
         type: tank
         size: !!opencv-matrix
            rows: 3
            cols: 1
            dt: d
            data: [ 30., 30., 15. ]
         faces:
            - surface
            - front
         shape: box
         rim: 2
         thickness: 0.5
         glass_index: 1.52
         water_index: 1.333
water:
   low: !!opencv-matrix
      rows: 3
      cols: 1
      dt: d
      data: [ 0., 0., 0. ]
   high: !!opencv-matrix
      rows: 3
      cols: 1
      dt: d
      data: [ 30., 30., 15. ]
   shape: box
