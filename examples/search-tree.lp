// A persistent search tree. Inserting copies one path and shares the rest, so the old version
// lives on. The result is the tree before and after inserting 8, with the shared part named.
// Flags: --shared
// Prints: let p = 2 @ (1 @ Nil @ Nil) @ 3 @ Nil @ Nil in
// Prints: (4 @ p @ 6 @ Nil @ Nil) @ 4 @ p @ 6 @ Nil @ 8 @ Nil @ Nil

// A tree is Nil or key @ left @ right.
let node = lambda key, left, right. key @ left @ right in
let key = lambda t. !t in
let left = lambda t. !#t in
let right = lambda t. ##t in
fun insert with k, t =
  if isnil t then node k Nil Nil
  else if k < key t then node (key t) (insert k (left t)) (right t)
  else if k > key t then node (key t) (left t) (insert k (right t))
  else t
in
fun fill with keys, t = if isnil keys then t else fill (#keys) (insert (!keys) t) in
let before = fill (4 @ 2 @ 6 @ 1 @ 3 @ Nil) Nil in
before @ insert 8 before
