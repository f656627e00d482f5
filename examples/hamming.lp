// The numbers with no prime factor above 5, in order: an endless list that feeds on itself.
// Flags: --strategy lazy --take 15
// Prints: 1 @ 2 @ 3 @ 4 @ 5 @ 6 @ 8 @ 9 @ 10 @ 12 @ 15 @ 16 @ 18 @ 20 @ 24 @ ...

fun scale with k, l = (k * !l) @ scale k (#l) in
fun merge with a, b =
  if !a < !b then !a @ merge (#a) b
  else if !b < !a then !b @ merge a (#b)
  else !a @ merge (#a) (#b)
in
fix (lambda all. 1 @ merge (scale 2 all) (merge (scale 3 all) (scale 5 all)))
