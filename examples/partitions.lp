// In how many ways is 5000 a sum of positive integers? Euler's recurrence, remembered in an endless
// tree that is defined by itself. Each entry is computed once, because `fix` shares the tree;
// under `--strategy name` this would outlast the sun. For a long run, try 100000.
// Flags: --strategy lazy -O
// Prints: 169820168825442121851975101689306431361757683049829233322203824652329144349

// The root holds f 0, the left half f of the odd numbers, and the right half the rest.
fun tabulate with f =
  f 0 @ tabulate (lambda n. f (2 * n + 1)) @ tabulate (lambda n. f (2 * n + 2))
in
fun lookup with t, n =
  if n = 0 then !t
  else if n % 2 then lookup (!#t) (n / 2)
  else lookup (##t) (n / 2 - 1)
in
let table = fix (lambda table.
  let p = lambda n. if n < 0 then 0 else lookup table n in
  fun terms with n, k =
    let pentagon = k * (3 * k - 1) / 2 in
    if pentagon > n then 0 else p (n - pentagon) + p (n - pentagon - k) - terms n (k + 1)
  in
  tabulate (lambda n. if n = 0 then 1 else terms n 1))
in
lookup table 5000
