// msort, with ten times the numbers.
let size = 2000000 in
fun random with n, seed =
  if n = 0 then Nil
  else if seed < 0 then Nil
  else seed @ random (n - 1) ((seed * 48271) % 2147483647)
in
fun merge with a, b =
  if isnil a then b
  else if isnil b then a
  else if !b < !a then !b @ merge a (#b)
  else !a @ merge (#a) b
in
fun singletons with l = if isnil l then Nil else (!l @ Nil) @ singletons (#l) in
fun pairs with runs =
  if isnil runs then Nil
  else if isnil #runs then runs
  else merge (!runs) (!#runs) @ pairs (##runs)
in
fun sort with runs = if isnil #runs then !runs else sort (pairs runs) in
fun digest with l, h =
  if h < 0 then 0
  else if isnil l then h
  else digest (#l) ((h * 31 + !l) % 1000000007)
in
digest (sort (singletons (random size 1))) 0
