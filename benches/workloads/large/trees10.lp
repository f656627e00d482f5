// trees, with ten large trees live and ten times as many dropped.
let size = 20 in
fun make with d = if d = 0 then Nil else make (d - 1) @ make (d - 1) in
fun count with t = if isnil t then 0 else 1 + count (!t) + count (#t) in
fun churn with i, sum =
  if sum < 0 then 0
  else if i = 0 then sum
  else let t = make (size - 6) in churn (i - 1) (sum + count t + count t)
in
fun forest with n = if n = 0 then Nil else make size @ forest (n - 1) in
let kept = forest 10 in
churn 4000 (count kept) + count kept
