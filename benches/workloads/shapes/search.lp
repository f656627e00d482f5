// Fills a persistent search tree, then looks keys up: path copying and pointer chasing.
let size = 50000 in
let node = lambda left, key, right. key @ left @ right in
let next = lambda seed. (seed * 48271) % 2147483647 in
fun insert with key, t =
  if isnil t then node Nil key Nil
  else if key < !t then node (insert key (!#t)) (!t) (##t)
  else if key > !t then node (!#t) (!t) (insert key (##t))
  else t
in
fun member with key, t =
  if isnil t then 0
  else if key < !t then member key (!#t)
  else if key > !t then member key (##t)
  else 1
in
fun fill with n, seed, t =
  if n = 0 then t else fill (n - 1) (next seed) (insert (seed % 1000000) t)
in
let tree = fill size 1 Nil in
fun hits with n, seed, found =
  if n = 0 then found else hits (n - 1) (next seed) (found + member (seed % 1000000) tree)
in
hits (2 * size) 2 0
