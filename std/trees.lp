// Maps, as weight-balanced trees. A tree is `Nil`, or `size @ (key @ value) @ left @ right`.
// All of it is evaluated as it is built, so a map holds no earlier one.

let empty = Nil

let size = lambda tree. if isnil tree then 0 else !tree

let _entry = lambda tree. !#tree
let _left = lambda tree. !##tree
let _right = lambda tree. ###tree

let _node = lambda !entry, !left, !right.
  let !count = size left + size right + 1 in
  count @ entry @ left @ right

// Neither side may weigh more than three times the other. A side's weight is its size and one.
let _outweighs = lambda a, b. size a + 1 > 3 * (size b + 1)
let _is_light = lambda inner, outer. size inner + 1 < 2 * (size outer + 1)

let _balance = lambda !entry, !left, !right.
  if _outweighs right left then
    let !inner = _left right in
    if _is_light inner (_right right) then
      _node (_entry right) (_node entry left inner) (_right right)
    else
      _node (_entry inner) (_node entry left (_left inner))
        (_node (_entry right) (_right inner) (_right right))
  else if _outweighs left right then
    let !inner = _right left in
    if _is_light inner (_left left) then
      _node (_entry left) (_left left) (_node entry inner right)
    else
      _node (_entry inner) (_node (_entry left) (_left left) (_left inner))
        (_node entry (_right inner) right)
  else _node entry left right

fun lookup with order, key, default, tree =
  if isnil tree then default
  else
    let !side = order key !(_entry tree) in
    if side = 0 then #(_entry tree)
    else lookup order key default (if side < 0 then _left tree else _right tree)

fun insert with order, !key, !value, tree =
  if isnil tree then _node (key @ value) Nil Nil
  else
    let !side = order key !(_entry tree) in
    if side < 0 then _balance (_entry tree) (insert order key value (_left tree)) (_right tree)
    else if side > 0 then _balance (_entry tree) (_left tree) (insert order key value (_right tree))
    else _node (key @ value) (_left tree) (_right tree)

fun _first with tree = if isnil (_left tree) then _entry tree else _first (_left tree)

fun _without_first with tree =
  if isnil (_left tree) then _right tree
  else _balance (_entry tree) (_without_first (_left tree)) (_right tree)

fun remove with order, key, tree =
  if isnil tree then Nil
  else
    let !side = order key !(_entry tree) in
    if side < 0 then _balance (_entry tree) (remove order key (_left tree)) (_right tree)
    else if side > 0 then _balance (_entry tree) (_left tree) (remove order key (_right tree))
    else if isnil (_right tree) then _left tree
    else _balance (_first (_right tree)) (_left tree) (_without_first (_right tree))

fun _entries with tree, rest =
  if isnil tree then rest else _entries (_left tree) (_entry tree @ _entries (_right tree) rest)

let entries = lambda tree. _entries tree Nil

let order_ints = lambda a, b. a - b
