import Data.List (foldl', intercalate)

observe :: (Int, Int, Int, Int) -> Int -> (Int, Int, Int, Int)
observe (count, total, low, high) x = (count + 1, total + x, min low x, max high x)

main :: IO ()
main = putStrLn (intercalate " @ " (map show [count, total, low, high]))
  where (count, total, low, high) = foldl' observe (0, 0, 1000, 0) [n `mod` 1000 | n <- [5000000, 4999999 .. 1]]
