// HashLife, the Game of Life on a quadtree. This gives the population of a random square of cells after
// 2^7 * (2^leaps - 1) generations, for a side and a number of leaps.
// Flags: --arg 16 --arg 3
// Prints: 316

// A square is level @ population @ its four quarters. Memoising `join` makes equal squares one node.
let level = lambda n. !n in
let pop = lambda n. !#n in
let nw = lambda n. !##n in
let ne = lambda n. !###n in
let sw = lambda n. !####n in
let se = lambda n. #####n in
let off = 0 @ 0 @ Nil in
let on = 0 @ 1 @ Nil in
fun memo join with a, b, c, d = (level a + 1) @ (pop a + pop b + pop c + pop d) @ a @ b @ c @ d in
fun blank with k = if k then (let z = blank (k - 1) in join z z z z) else off in

let rule = lambda a, b, c, d, me, f, g, h, i.
  let around = pop a + pop b + pop c + pop d + pop f + pop g + pop h + pop i in
  if around = 3 || (around = 2 && pop me) then on else off
in
// The centre of m, 2^(level - 2) generations on.
fun memo next with m =
  let a = nw m in let b = ne m in let c = sw m in let d = se m in
  if pop m = 0 then a
  else if level m = 2 then
    join (rule (nw a) (ne a) (nw b) (sw a) (se a) (sw b) (nw c) (ne c) (nw d))
         (rule (ne a) (nw b) (ne b) (se a) (sw b) (se b) (ne c) (nw d) (ne d))
         (rule (sw a) (se a) (sw b) (nw c) (ne c) (nw d) (sw c) (se c) (sw d))
         (rule (se a) (sw b) (se b) (ne c) (nw d) (ne d) (se c) (sw d) (se d))
  else
    let c1 = next a in
    let c2 = next (join (ne a) (nw b) (se a) (sw b)) in
    let c3 = next b in
    let c4 = next (join (sw a) (se a) (nw c) (ne c)) in
    let c5 = next (join (se a) (sw b) (ne c) (nw d)) in
    let c6 = next (join (sw b) (se b) (nw d) (ne d)) in
    let c7 = next c in
    let c8 = next (join (ne c) (nw d) (se c) (sw d)) in
    let c9 = next d in
    join (next (join c1 c2 c4 c5)) (next (join c2 c3 c5 c6)) (next (join c4 c5 c7 c8)) (next (join c5 c6 c8 c9))
in
let centre = lambda n.
  let z = blank (level n - 1) in
  join (join z z z (nw n)) (join z z (ne n) z) (join z (sw n) z z) (join (se n) z z z)
in
fun leap with k, n = if k then leap (k - 1) (next (centre (centre n))) else n in

let alive = lambda x, y. let i = x * 131 + y * 257 + 7 in (i * i * i % 10007) % 2 in
fun soup with side, size, x, y =
  if size = 1 then (if x < side && y < side && alive x y then on else off)
  else let h = size / 2 in
    join (soup side h x y) (soup side h (x + h) y) (soup side h x (y + h)) (soup side h (x + h) (y + h))
in
lambda side, leaps. pop (leap leaps (soup side 128 0 0))
