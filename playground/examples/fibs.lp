// An endless list that is defined by itself.
fun zip with a, b = (!a + !b) @ zip (#a) (#b) in
fix (lambda fibs. 0 @ 1 @ zip fibs (#fibs))
