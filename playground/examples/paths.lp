// The ways across a grid, going right or down.
// The same corners are counted again and again.
fun paths with right, down =
  if right = 0 then 1
  else if down = 0 then 1
  else paths (right - 1) down + paths right (down - 1)
in
fun total with n =
  if n = 0 then 0 else paths n n + total (n - 1)
in
total 10
