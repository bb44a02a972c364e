"""A gyro's turns in place of the wheels'. Start with `fusion.py`.

These faults go unnoticed, or are noticed late:

- `gyro_scale` needs about a radian of turning, on curves with a radius under 2 m. Until then the covariance
  is too narrow.
- A fast car turns less than it steers. So above about 1.4 m/s, a gyro that reads half passes for
  understeer.
- A swallowed turn of under 4 s passes for slip. A bias that jumps in the first metre passes for unequal
  wheels, and so does a jump of less than about twice the wheels' noise in a second. The next rest mends it.
- While the robot drives, a warming bias is learned only over minutes. If it moves by over 0.02 rad/s, the
  covariance is too narrow meanwhile.
- A dead band also hides the bias. That adds up in turns and on a shaking floor, and widens the covariance.
- A gyro clock that is less than 2 s off may be missed. A log folder has no times of arrival, so there a
  larger offset may get another name.
"""
