// Evaluates a tree of expressions in a state monad: higher-order functions and short-lived pairs.
let size = 600 in
let return = lambda v, s. v @ s in
let bind = lambda m, k, s. let r = m s in k (!r) (#r) in
let tick = lambda s. s @ ((s * 75 + 74) % 65537) in
// An expression is Nil, which reads and advances the state, or operator @ left @ right.
fun build with d = if d = 0 then Nil else (d % 3) @ build (d - 1) @ build (d - 1) in
let apply = lambda op, a, b. (if op = 0 then a + b else if op = 1 then a * b else a + 2 * b) % 65537 in
fun eval with e =
  if isnil e then tick
  else bind (eval (!#e)) (lambda a. bind (eval (##e)) (lambda b. return (apply (!e) a b)))
in
let expression = build 12 in
fun repeat with n, s =
  if s < 0 then 0
  else if n = 0 then s
  else let r = eval expression s in repeat (n - 1) ((!r + #r + n) % 65537)
in
repeat size 1
