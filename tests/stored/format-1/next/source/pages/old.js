import { useRouter } from "next/router";
export const getStaticProps = () => ({ props: { name: process.env.NEXT_PUBLIC_NAME ?? null } });
export default function Page({ name }) { return <main>{name} {useRouter().asPath}</main>; }
