module Main (main) where

data Expression = Tick | Operation Int Expression Expression

type State a = Int -> (a, Int)

unit :: a -> State a
unit v s = (v, s)

bind :: State a -> (a -> State b) -> State b
bind m k s = let r = m s in k (fst r) (snd r)

tick :: State Int
tick s = (s, (s * 75 + 74) `rem` 65537)

build :: Int -> Expression
build d = if d == 0 then Tick else Operation (d `rem` 3) (build (d - 1)) (build (d - 1))

apply :: Int -> Int -> Int -> Int
apply op a b = (if op == 0 then a + b else if op == 1 then a * b else a + 2 * b) `rem` 65537

eval :: Expression -> State Int
eval Tick = tick
eval (Operation op l r) = bind (eval l) (\a -> bind (eval r) (\b -> unit (apply op a b)))

again :: Expression -> Int -> Int -> Int
again e n s
  | s < 0 = 0
  | n == 0 = s
  | otherwise = let r = eval e s in again e (n - 1) ((fst r + snd r + n) `rem` 65537)

main :: IO ()
main = print (again (build 12) 600 1)
