// Finds the shortest paths across a weighted grid, with a leftist heap and a binary trie of the cells seen.
let side = 500 in
let rank = lambda h. if isnil h then 0 else !h in
let cost = lambda h. !#h in
let cell = lambda h. !##h in
let left = lambda h. !###h in
let right = lambda h. ####h in
let make = lambda !c, !v, !a, !b.
  if rank a < rank b then let !r = rank a + 1 in r @ c @ v @ b @ a else let !r = rank b + 1 in r @ c @ v @ a @ b
in
fun merge with a, b =
  if isnil a then b
  else if isnil b then a
  else if cost a > cost b then make (cost b) (cell b) (left b) (merge a (right b))
  else make (cost a) (cell a) (left a) (merge (right a) b)
in
let branch = lambda !here, !a, !b. here @ a @ b in
fun has with k, t = if isnil t then 0 else if k = 0 then !t else has (k / 2) (if k % 2 then ##t else !#t) in
fun add with k, t =
  let u = if isnil t then branch 0 Nil Nil else t in
  if k = 0 then branch 1 !#u ##u
  else if k % 2 then branch !u !#u (add (k / 2) ##u)
  else branch !u (add (k / 2) !#u) ##u
in
let weight = lambda v. 1 + v * v % 1009 % 17 in
let offer = lambda allowed, c, v, h. if allowed then merge (make (c + weight v) v Nil Nil) h else h in
fun search with !queue, !seen, !total =
  if isnil queue then total
  else
    let c = cost queue in
    let v = cell queue in
    let rest = merge (left queue) (right queue) in
    if has v seen then search rest seen total
    else
      let across = offer (v % side > 0) c (v - 1) (offer (v % side < side - 1) c (v + 1) rest) in
      let all = offer (v / side > 0) c (v - side) (offer (v / side < side - 1) c (v + side) across) in
      search all (add v seen) ((total + c * (v % 7)) % 1000000007)
in
search (make 0 0 Nil Nil) Nil 0
