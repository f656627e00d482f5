let rec insertions x l = (x :: l) :: (match l with [] -> [] | y :: ys -> List.map (fun rest -> y :: rest) (insertions x ys))
let rec permutations = function [] -> [ [] ] | x :: xs -> List.concat (List.map (insertions x) (permutations xs))
let rec zip_with f a b = match (a, b) with x :: a, y :: b -> f x y :: zip_with f a b | _ -> []
let sum = List.fold_left ( + ) 0
let score p = sum (zip_with ( * ) p (List.tl p))
let () = Printf.printf "%d\n" (sum (List.filter (fun s -> s mod 3 = 0) (List.map score (permutations (List.init 10 Fun.id)))))
