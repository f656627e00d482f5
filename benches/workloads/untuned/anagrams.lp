// Scores the permutations of ten numbers that pass a test, with list functions from the standard library.
import "std/lists" in
fun insertions with x, l = (x @ l) @ (if isnil l then Nil else map (lambda rest. !l @ rest) (insertions x #l)) in
fun permutations with l = if isnil l then Nil @ Nil else concat (map (insertions !l) (permutations #l)) in
let score = lambda p. sum (zip_with (lambda a, b. a * b) p #p) in
sum (filter (lambda s. s % 3 = 0) (map score (permutations (range 0 10))))
