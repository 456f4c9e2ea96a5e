export const generateStaticParams = () => [{ id: "a" }];
export default async ({ params }) => <main>{process.env.NEXT_PUBLIC_NAME} {(await params).id}</main>;
