// JSON values, as `--arg-json` gives them: each is a pair of its kind and its content.

let kind = lambda value. !value
let content = lambda value. #value

let null = 0 @ Nil
let boolean = lambda truth. 1 @ truth
let integer = lambda n. 2 @ n
let string = lambda text. 4 @ text
let array = lambda values. 5 @ values
let object = lambda members. 6 @ members

fun _is_same with a, b =
  if isnil a then isnil b else if isnil b then 0 else if !a = !b then _is_same #a #b else 0

fun _find with name, !found, members =
  if isnil members then found
  else _find name (if _is_same name !!members then #!members else found) #members

// Of two members with one name, the last counts.
let field = lambda name, value. if !value = 6 then _find name null #value else null

// Each of the writers puts its text before `rest`.
fun _text with text, rest = if isnil text then rest else !text @ _text #text rest

fun _digits with n, rest =
  let !digit = 48 + n % 10 in
  if n < 10 then digit @ rest else _digits (n / 10) (digit @ rest)

let _integer = lambda n, rest. if n < 0 then 45 @ _digits (0 - n) rest else _digits n rest

fun _escaped with text, rest =
  if isnil text then 34 @ rest
  else
    let !byte = !text in
    let more = _escaped #text rest in
    if byte = 34 || byte = 92 then 92 @ byte @ more
    else if byte > 31 then byte @ more
    else _text "\\u00" ((48 + byte / 16) @ (byte % 16 + (if byte % 16 < 10 then 48 else 87)) @ more)

fun _commas with write, items, rest =
  if isnil items then rest
  else write !items (if isnil #items then rest else 44 @ _commas write #items rest)

fun _value with value, rest =
  let !kind = !value in
  if kind = 0 then _text "null" rest
  else if kind = 1 then _text (if #value then "true" else "false") rest
  else if kind = 2 then _integer #value rest
  else if kind = 3 then _integer !#value (101 @ _integer ##value rest)
  else if kind = 4 then 34 @ _escaped #value rest
  else if kind = 5 then 91 @ _commas _value #value (93 @ rest)
  else
    let member = lambda pair, rest. 34 @ _escaped !pair (58 @ _value #pair rest) in
    123 @ _commas member #value (125 @ rest)

let encode = lambda value. _value value Nil
