type heap = Empty | Heap of int * int * int * heap * heap
type trie = Tip | Branch of bool * trie * trie
let side = 500
let rank = function Empty -> 0 | Heap (r, _, _, _, _) -> r
let make c v a b = if rank a < rank b then Heap (rank a + 1, c, v, b, a) else Heap (rank b + 1, c, v, a, b)
let rec merge a b =
  match (a, b) with
  | Empty, h | h, Empty -> h
  | Heap (_, ac, av, al, ar), Heap (_, bc, bv, bl, br) ->
      if ac > bc then make bc bv bl (merge a br) else make ac av al (merge ar b)
let rec has k = function
  | Tip -> false
  | Branch (here, a, b) -> if k = 0 then here else has (k / 2) (if k mod 2 = 1 then b else a)
let rec add k = function
  | Tip -> add k (Branch (false, Tip, Tip))
  | Branch (here, a, b) ->
      if k = 0 then Branch (true, a, b)
      else if k mod 2 = 1 then Branch (here, a, add (k / 2) b)
      else Branch (here, add (k / 2) a, b)
let offer allowed c v h = if allowed then merge (make (c + 1 + v * v mod 1009 mod 17) v Empty Empty) h else h
let rec search queue seen total =
  match queue with
  | Empty -> total
  | Heap (_, c, v, l, r) ->
      let rest = merge l r in
      if has v seen then search rest seen total
      else
        let across = offer (v mod side > 0) c (v - 1) (offer (v mod side < side - 1) c (v + 1) rest) in
        let all = offer (v / side > 0) c (v - side) (offer (v / side < side - 1) c (v + side) across) in
        search all (add v seen) ((total + c * (v mod 7)) mod 1000000007)
let () = Printf.printf "%d\n" (search (make 0 0 Empty Empty) Tip 0)
