// Finds the edit distance of two pseudo-random texts, a row of the table at a time.
let size = 4000 in
fun text with n, !seed = if n = 0 then Nil else (seed / 7 % 4) @ text (n - 1) (seed * 48271 % 2147483647) in
fun range with a, b = if a > b then Nil else a @ range (a + 1) b in
fun foldl with f, !z, l = if isnil l then z else foldl f (f z !l) #l in
let min = lambda a, b. if a < b then a else b in
fun cells with x, left, above, ys =
  if isnil ys then Nil
  else
    let !cost = min (min left !#above + 1) (if x = !ys then !above else !above + 1) in
    let !rest = cells x cost #above #ys in
    cost @ rest
in
let row = lambda ys, above, x. let !first = !above + 1 in let !rest = cells x first above ys in first @ rest in
foldl (lambda a, b. b) 0 (foldl (row (text size 17)) (range 0 size) (text size 42))
