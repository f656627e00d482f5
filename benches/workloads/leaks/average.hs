main :: IO ()
main = print (foldl (+) 0 numbers `div` foldl (\n _ -> n + 1) 0 numbers)
  where numbers = [1 .. 2000000] :: [Int]
