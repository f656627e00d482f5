// Sums Pythagorean triples by nested comprehensions: local functions that capture variables.
let size = 500 in
let range = lambda low, high. fun from with n = if n > high then Nil else n @ from (n + 1) in from low in
fun append with a, b = if isnil a then b else !a @ append (#a) b in
let each = lambda list, f. fun go with l = if isnil l then Nil else append (f (!l)) (go (#l)) in go list in
fun sum with l = if isnil l then 0 else !l + sum (#l) in
sum (each (range 1 size) (lambda c.
     each (range 1 c) (lambda b.
     each (range 1 b) (lambda a.
       if a * a + b * b = c * c then (a + b + c) @ Nil else Nil))))
