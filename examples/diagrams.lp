// Binary decision diagrams count the ways to place n queens, without trying any. For 7 queens the
// diagram stands for a table of 2^49 rows.
// Flags: --arg 7
// Prints: 40

// A diagram is variable @ low @ high, and tests its variables in rising order. The two leaves have a
// variable past all the others, and their truth where a node has its branches.
let last = 1000000 in
let no = last @ 0 in
let yes = last @ 1 in
let variable = lambda d. !d in
let is_leaf = lambda d. variable d = last in

// With one constructor that is memoised, equal diagrams are one node. So a function that is memoised
// on diagrams costs their size, and `equal` stops at once wherever it has been before.
let memo node = lambda v, low, high. v @ low @ high in
fun memo equal with a, b =
  if variable a = variable b then
    (if is_leaf a then #a = #b else if equal (!#a) (!#b) then equal (##a) (##b) else 0)
  else 0
in
let choose = lambda v, low, high. if equal low high then low else node v low high in
let low = lambda v, d. if variable d = v then !#d else d in
let high = lambda v, d. if variable d = v then ##d else d in

// If c then t else e. Every other connective is a case of this.
fun memo select with c, t, e =
  if is_leaf c then (if #c then t else e)
  else
    let least = lambda a, b. if a < b then a else b in
    let v = least (variable c) (least (variable t) (variable e)) in
    choose v (select (low v c) (low v t) (low v e)) (select (high v c) (high v t) (high v e))
in
let both = lambda a, b. select a b no in

// How many settings of the variables from v up to the given end make a diagram true.
fun memo count with v, end, d =
  if v = end then #d else count (v + 1) end (low v d) + count (v + 1) end (high v d)
in

// Square s is in row s / n and column s % n, and its variable says that it has a queen.
lambda n.
  let attacks = lambda s, t.
    let down = s / n - t / n in
    let across = s % n - t % n in
    (down * across = 0) || (down * down = across * across)
  in
  fun alone with s, t =
    if t = n * n then yes
    else if attacks s t && (s = t) = 0 then node t (alone s (t + 1)) no
    else alone s (t + 1)
  in
  fun some with s, end = if s = end then no else select (node s no yes) (alone s 0) (some (s + 1) end) in
  fun rows with s, found = if s = n * n then found else rows (s + n) (both found (some s (s + n))) in
  count 0 (n * n) (rows 0 yes)
