// Two chains of thunks, and a list that is held while it is walked.
fun upto with n, last = if n > last then Nil else n @ upto (n + 1) last in
fun sum with l, total = if isnil l then total else sum (#l) (total + !l) in
fun length with l, n = if isnil l then n else length (#l) (n + 1) in
let numbers = upto 1 2000000 in
sum numbers 0 / length numbers 0
