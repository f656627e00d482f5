// Adds the numbers from 1 to n.
// Nothing looks at `total` until the end, so
// lazy piles up additions, and name repeats them.
// Write `!total` as the parameter, and go again.
fun sum with total, n =
  if n = 0 then total else sum (total + n) (n - 1)
in
sum 0
