// Lists. A function that gives a list gives it a cell at a time under `lazy`.

fun fold with f, !start, l = if isnil l then start else fold f (f start !l) #l

fun fold_right with f, end, l = if isnil l then end else f !l (fold_right f end #l)

let length = lambda l. fold (lambda n, x. n + 1) 0 l

let sum = lambda l. fold (lambda total, x. total + x) 0 l

fun range with !from, to = if from < to then from @ range (from + 1) to else Nil

fun map with f, l = if isnil l then Nil else f !l @ map f #l

fun filter with keep, l =
  if isnil l then Nil else if keep !l then !l @ filter keep #l else filter keep #l

fun zip_with with f, a, b =
  if isnil a then Nil else if isnil b then Nil else f !a !b @ zip_with f #a #b

fun append with a, b = if isnil a then b else !a @ append #a b

fun concat with lists = if isnil lists then Nil else append !lists (concat #lists)

let reverse = lambda l. fold (lambda rest, x. x @ rest) Nil l

fun take with n, l = if n < 1 then Nil else if isnil l then Nil else !l @ take (n - 1) #l

fun drop with n, l = if n < 1 then l else if isnil l then Nil else drop (n - 1) #l

fun any with holds, l = if isnil l then 0 else if holds !l then 1 else any holds #l

fun all with holds, l = if isnil l then 1 else if holds !l then all holds #l else 0

// Of two equal elements, that of `a` comes first.
fun _merge with order, a, b =
  if isnil a then b
  else if isnil b then a
  else if order !a !b > 0 then !b @ _merge order a #b
  else !a @ _merge order #a b

fun _merge_pairs with order, runs =
  if isnil runs then Nil
  else if isnil #runs then runs
  else _merge order !runs !#runs @ _merge_pairs order ##runs

fun _merge_all with order, runs =
  if isnil runs then Nil
  else if isnil #runs then !runs
  else _merge_all order (_merge_pairs order runs)

let sort = lambda order, l. _merge_all order (map (lambda x. x @ Nil) l)
