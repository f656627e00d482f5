// Finds the longest Collatz chain: tail loops and division, with no data.
let size = 300000 in
fun chain with n, steps =
  if steps < 0 then 0
  else if n = 1 then steps
  else if n % 2 = 0 then chain (n / 2) (steps + 1)
  else chain (3 * n + 1) (steps + 1)
in
fun longest with n, best =
  if n = 0 then best
  else let steps = chain n 0 in if steps > best then longest (n - 1) steps else longest (n - 1) best
in
longest size 0
