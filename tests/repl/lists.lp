// Leading definitions stay after a load.
fun length with l = if isnil l then 0 else 1 + length (#l) in
let first = lambda l. !l in
let digits = 1 @ 2 @ 3 @ Nil in
length digits
