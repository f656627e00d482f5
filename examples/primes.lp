// The primes below 50, by the sieve of Eratosthenes.
// Prints: 2 @ 3 @ 5 @ 7 @ 11 @ 13 @ 17 @ 19 @ 23 @ 29 @ 31 @ 37 @ 41 @ 43 @ 47 @ Nil

// `x @ l` builds a list, `!l` is its head and `#l` its tail.
fun range with low, high = if low < high then low @ range (low + 1) high else Nil in
fun filter with keep, l =
  if isnil l then Nil
  else if keep (!l) then !l @ filter keep (#l)
  else filter keep (#l)
in
fun sieve with l =
  if isnil l then Nil else !l @ sieve (filter (lambda n. n % !l > 0) (#l))
in
sieve (range 2 50)
