// One argument is used twice, and one never.
// Strict works out each once, lazy only the one
// that it needs, and name that one at each use.
fun fib with n =
  if n < 2 then n else fib (n - 1) + fib (n - 2)
in
fun first with used, unused = used + used in
first (fib 10) (fib 12)
