module Main (main) where

data Tree = Nil | Pair Tree Tree

size :: Int
size = 20

make :: Int -> Tree
make d = if d == 0 then Nil else Pair (make (d - 1)) (make (d - 1))

forest :: Int -> Tree
forest n = if n == 0 then Nil else Pair (make size) (forest (n - 1))

count :: Tree -> Int
count Nil = 0
count (Pair l r) = 1 + count l + count r

churn :: Int -> Int -> Int
churn i total
  | total < 0 = 0
  | i == 0 = total
  | otherwise = let t = make (size - 6) in churn (i - 1) (total + count t + count t)

main :: IO ()
main = let kept = forest 10
           churned = churn 4000 (count kept)
       in print (churned `seq` churned + count kept)
