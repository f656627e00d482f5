module Main (main) where

data Tree = Nil | Node Tree Int Tree

size :: Int
size = 50000

next :: Int -> Int
next seed = (seed * 48271) `rem` 2147483647

insert :: Int -> Tree -> Tree
insert key Nil = Node Nil key Nil
insert key t@(Node left here right)
  | key < here = Node (insert key left) here right
  | key > here = Node left here (insert key right)
  | otherwise = t

member :: Int -> Tree -> Int
member _ Nil = 0
member key (Node left here right)
  | key < here = member key left
  | key > here = member key right
  | otherwise = 1

fill :: Int -> Int -> Tree -> Tree
fill n seed t = if n == 0 then t else fill (n - 1) (next seed) (insert (seed `rem` 1000000) t)

hits :: Tree -> Int -> Int -> Int -> Int
hits tree n seed found
  | n == 0 = found
  | otherwise = hits tree (n - 1) (next seed) (found + member (seed `rem` 1000000) tree)

main :: IO ()
main = print (hits (fill size 1 Nil) (2 * size) 2 0)
