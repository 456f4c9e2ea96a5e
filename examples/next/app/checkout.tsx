"use client";

import { useState } from "react";

export function Checkout() {
  const [paid, setPaid] = useState(false);
  if (paid) return <p role="status">Paid in {process.env.NEXT_PUBLIC_ENVIRONMENT}</p>;
  const label = process.env.NEXT_PUBLIC_BETA === "on" ? "Pay in one click" : "Pay";
  return <button onClick={() => setPaid(true)}>{label}</button>;
}
