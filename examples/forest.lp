// The leaves of 20,000 Fibonacci trees. It is slow, and leaks when lazy: see docs/profiling.md. Prints: 3228750
fun tree with h = if h < 2 then Nil else tree (h - 1) @ tree (h - 2) in
fun leaves with t = if isnil t then 1 else leaves (!t) + leaves (#t) in
fun survey with n, total =
  if n = 0 then total else survey (n - 1) (total + leaves (tree (n % 16))) in
survey 20000 0
