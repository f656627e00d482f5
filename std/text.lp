// Text, as lists of bytes.

fun _reverse with l, !rest = if isnil l then rest else _reverse #l (!l @ rest)

// Cuts a text at each separator. `piece` has the bytes since the last one, backward.
fun _split with is_separator, keeps_empty, !piece, text =
  if isnil text then (if isnil piece then Nil else _reverse piece Nil @ Nil)
  else
    let !byte = !text in
    if is_separator byte = 0 then _split is_separator keeps_empty (byte @ piece) #text
    else if keeps_empty || isnil piece = 0 then
      _reverse piece Nil @ _split is_separator keeps_empty Nil #text
    else _split is_separator keeps_empty Nil #text

fun _without_returns with text =
  if isnil text then Nil
  else if (if !text = 13 then (if isnil #text then 0 else !#text = 10) else 0) then
    _without_returns #text
  else !text @ _without_returns #text

let lines = lambda text. _split (lambda byte. byte = 10) 1 Nil (_without_returns text)

let words = lambda text. _split (lambda byte. byte = 32 || (byte > 8 && byte < 14)) 0 Nil text

fun _append with a, b = if isnil a then b else !a @ _append #a b

fun unlines with pieces = if isnil pieces then Nil else _append !pieces (10 @ unlines #pieces)

fun _spaced with pieces = if isnil pieces then Nil else 32 @ _append !pieces (_spaced #pieces)

let unwords = lambda pieces. if isnil pieces then Nil else #(_spaced pieces)

fun _digits with n, !rest =
  let !digit = 48 + n % 10 in
  if n < 10 then digit @ rest else _digits (n / 10) (digit @ rest)

let show_int = lambda n. if n < 0 then 45 @ _digits (0 - n) Nil else _digits n Nil

fun _number with default, sign, !n, text =
  if isnil text then sign * n
  else if !text > 47 && !text < 58 then _number default sign (10 * n + !text - 48) #text
  else default

let read_int = lambda default, text.
  let is_negative = if isnil text then 0 else !text = 45 in
  let digits = if is_negative then #text else text in
  if isnil digits then default else _number default (1 - 2 * is_negative) 0 digits

fun order_texts with a, b =
  if isnil a then (isnil b) - 1
  else if isnil b then 1
  else if !a = !b then order_texts #a #b
  else !a - !b
