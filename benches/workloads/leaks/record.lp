// A strict fold into a record whose fields stay lazy. Without -O its heap passes 1 GiB.
fun foldl with f, !z, l = if isnil l then z else foldl f (f z (!l)) (#l) in
let min = lambda a, b. if a < b then a else b in
let max = lambda a, b. if a > b then a else b in
let observe = lambda s, x. (!s + 1) @ (!#s + x) @ min (!##s) x @ max (###s) x in
fun samples with n = if n = 0 then Nil else (n % 1000) @ samples (n - 1) in
foldl observe (0 @ 0 @ 1000 @ 0) (samples 5000000)
