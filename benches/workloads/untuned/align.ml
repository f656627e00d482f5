let size = 4000
let rec text n seed = if n = 0 then [] else seed / 7 mod 4 :: text (n - 1) (seed * 48271 mod 2147483647)
let min (a : int) b = if a < b then a else b
let rec cells (x : int) left above ys =
  match (above, ys) with
  | corner :: (up :: _ as above), y :: ys ->
      let cost = min (min left up + 1) (if x = y then corner else corner + 1) in
      cost :: cells x cost above ys
  | _ -> []
let row ys above x = let first = List.hd above + 1 in first :: cells x first above ys
let table = List.fold_left (row (text size 17)) (List.init (size + 1) Fun.id) (text size 42)
let () = Printf.printf "%d\n" (List.fold_left (fun _ b -> b) 0 table)
